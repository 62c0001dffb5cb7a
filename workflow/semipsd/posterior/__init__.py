"""What a fit returns: results, their summaries and diagnostics, and their storage."""
