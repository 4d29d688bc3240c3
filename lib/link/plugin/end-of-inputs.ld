/* gold reads a script only after all the inputs before it. See gold.ts. */
INPUT(end-marker.ld)
