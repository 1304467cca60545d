"""A result as one HTML file that plays in 3D, with no server or network. It shows the videos' own display model."""
