"""Bounds that tests hold others against."""

from satqkd import Grid, Relaxation


def pass_bound(instance):
    return Relaxation(Grid.of(instance)).solve().bound
