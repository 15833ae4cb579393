/* Host only. */
#ifndef EDGEEMG_BUILD_H
#define EDGEEMG_BUILD_H

/* The SHA-256 of the headers that this library was built from; empty if the build gave none. */
const char *emg_headers_digest(void);

#endif
