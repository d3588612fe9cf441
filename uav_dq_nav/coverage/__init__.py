"""What has been heard at a site, the map learned from it, and the file that keeps it."""
