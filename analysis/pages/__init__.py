"""What a person looks at: reports, the tour and the players."""
