"""The paper's own strategy: shattering, and bisection over a random grid."""
