"""The stages that read a study's files into datasets."""
