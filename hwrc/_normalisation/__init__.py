"""Line normalisation: deskews, deslants and scales a line onto the network's canvas."""
