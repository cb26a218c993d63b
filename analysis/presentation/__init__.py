"""Numbers as words, tables as Markdown and LaTeX, colours, and the templates of pages."""
