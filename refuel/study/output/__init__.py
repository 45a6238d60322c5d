"""What `Study.plan` and `Study.run` write: tables, executed chapters, report, book and roster."""
