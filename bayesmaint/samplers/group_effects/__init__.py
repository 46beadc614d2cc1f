"""The kernels for models in which the lives of a group share an effect."""
