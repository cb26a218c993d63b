"""Lanes, spans, quadrature and random draws. Nothing here knows of a warehouse."""
