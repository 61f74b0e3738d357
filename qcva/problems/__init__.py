"""Files -> Problem -> weights and values on a grid."""
