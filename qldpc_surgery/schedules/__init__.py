"""One round: the step of each gate, by SAT, a search for harmless hooks, or edge colouring."""
