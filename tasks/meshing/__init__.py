"""The stages that build unstructured meshes and flood them, and the high-order flood."""
