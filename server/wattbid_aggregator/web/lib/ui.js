// Preact and htm, in one place. Whatever goes into a template is text: nothing here makes HTML from a string.

export const html = htm.bind(preact.h);
export const { render } = preact;
export const { useEffect, useId, useLayoutEffect, useMemo, useRef, useState } = preactHooks;
