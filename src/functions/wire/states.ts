/** The SQLSTATE of an error that a function's code threw. Its message is meant for the caller. */
export const THROWN = 'PXF01';
/** The SQLSTATE of an argument or a result that does not fit. Its message names no value. */
export const BAD_VALUE = 'PXF02';
