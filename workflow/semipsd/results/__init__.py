"""What a fit returns: bands, diagnostics, lines and evidence."""
