"""What the views of all results share: plots, HTML pages, videos and the viewer."""
