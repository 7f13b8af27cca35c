/* Runs a header over pipes: the setpoints and the readings come in, and the inputs and the fault go out, all as floats. */
#include <stdio.h>

#include "controller.h"

int main(void)
{
    static rig_t c;
    float reading[rig_SENSORS], answer[rig_INPUTS + 1];
    rig_init(&c);
    while (fread(c.setpoint, sizeof c.setpoint, 1, stdin) == 1 && fread(reading, sizeof reading, 1, stdin) == 1) {
        answer[rig_INPUTS] = (float)rig_step(&c, reading, answer);
        fwrite(answer, sizeof answer, 1, stdout);
        fflush(stdout);
    }
    return 0;
}
