/* Runs a single loop's header on an ATmega328P, through the readings of readings.h. For each it prints the input in thousandths, and the cycles. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdlib.h>

#include "controller.h"
#include "readings.h"

enum { CYCLES_PER_COUNT = 256 };

static void print(long number, char end)
{
    char digits[12];
    for (const char *c = ltoa(number, digits, 10); *c; c++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = (uint8_t)*c;
    }
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)end;
}

int main(void)
{
    static rig_t c;
    UCSR0B = _BV(TXEN0);
    TCCR1B = _BV(CS12);
    rig_init(&c);
    for (unsigned k = 0; k < sizeof readings / sizeof readings[0]; k++) {
        float reading = pgm_read_float(readings + k), input;
        TCNT1 = 0;
        TIFR1 = _BV(TOV1);
        rig_step(&c, &reading, &input);
        long cycles = bit_is_set(TIFR1, TOV1) ? -1 : (long)TCNT1 * CYCLES_PER_COUNT;
        print((long)(1000 * input), ' ');
        print(cycles, '\n');
    }
    cli(); /* Sleep without interrupts ends the simulation. */
    sleep_mode();
    return 0;
}
