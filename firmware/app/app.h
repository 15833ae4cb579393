/* The portable application. It reaches the chip only through ports/port.h. */
#ifndef APP_H
#define APP_H

#include <stdbool.h>

void app_init(void);
/* One pass of the main loop. True if more work may be waiting. */
bool app_poll(void);

#endif
