"""GF(2) linear algebra, Pauli operators, permutation groups and polynomials."""
