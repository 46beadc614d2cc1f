"""What the fits of accelerated lives share."""
