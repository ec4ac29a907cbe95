"""What computes no number: checks, atomic writes, progress, threads and clusters."""

VERSION = "0.1.0"
