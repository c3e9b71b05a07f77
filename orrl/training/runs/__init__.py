"""A whole training run, and the folder that it keeps."""
