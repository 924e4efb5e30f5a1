"""A fleet's expected replacements and costs in each period."""
