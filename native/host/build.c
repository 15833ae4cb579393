#include "build.h"

#ifndef EMG_HEADERS_DIGEST
#define EMG_HEADERS_DIGEST ""
#endif

const char *emg_headers_digest(void) {
    return EMG_HEADERS_DIGEST;
}
