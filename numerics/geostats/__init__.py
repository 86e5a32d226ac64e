"""Gaussian fields, object models and direct sampling."""
