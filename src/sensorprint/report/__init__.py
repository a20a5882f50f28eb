"""Results to JSON, CSV, figures and the HTML report."""
