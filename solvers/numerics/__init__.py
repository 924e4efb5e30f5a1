"""Quadrature, convolution and minimisation, with no maintenance terms."""
