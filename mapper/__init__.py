"""From a network to a loadable image, one plain function a stage."""
