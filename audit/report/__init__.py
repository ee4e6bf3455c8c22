"""Renders exhibits and reports: in the terminal, and as HTML, Excel, Word and Markdown."""
