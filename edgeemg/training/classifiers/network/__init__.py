"""Planning, fitting, quantising and exporting a convolutional network."""
