"""From files to a survey: text, workbooks, and one module for each format."""
