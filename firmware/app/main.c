#include "app/app.h"
#include "app/timing.h"

int main(void) {
    app_init();
    for (;;) {
        if (!app_poll()) {
            timing_sleep();
        }
    }
}
