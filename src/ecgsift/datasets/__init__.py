"""Named databases, downloads, labels, splits and the simulator."""
