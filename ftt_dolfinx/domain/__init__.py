"""The ground to image: its layout, outline, meshes and pins."""
