"""What posreal reads and stores: filter files, sample files and the build folder."""
