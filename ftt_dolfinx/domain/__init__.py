"""The ground to image: the site, its outline, meshes and pins."""
