"""What exists only so that programs and notebooks written for earlier releases keep working."""
