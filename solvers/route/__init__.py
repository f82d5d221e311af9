"""The default route's stages."""
