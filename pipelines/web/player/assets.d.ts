/** What pipelines/web/script.py puts in front of the modules. The decoder is in base64. */
declare const ASSETS: Record<"decoder" | "worker" | "layout" | "style", string>;
