"""What the recursion works on and with: blocks and their records, the tolerance, engines and journals."""
