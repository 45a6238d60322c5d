"""The vocabulary of the apron, its rules, and the day's cost. docs/model.md explains them."""
