"""Every sentence, table, figure and page that shows a result."""
