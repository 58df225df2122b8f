"""From metered energy to the ledger, and from the ledger to statements."""
