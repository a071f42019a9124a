"""Tables from a PDF: characters become words, lines, a region, and a grid."""
