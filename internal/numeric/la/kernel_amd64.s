//go:build !purego

#include "textflag.h"

// Eight set words, then eight clear ones: a window on them masks the last columns.
DATA mask<>+0(SB)/8, $-1
DATA mask<>+8(SB)/8, $-1
DATA mask<>+16(SB)/8, $-1
DATA mask<>+24(SB)/8, $-1
DATA mask<>+32(SB)/8, $-1
DATA mask<>+40(SB)/8, $-1
DATA mask<>+48(SB)/8, $-1
DATA mask<>+56(SB)/8, $-1
GLOBL mask<>(SB), RODATA|NOPTR, $128

// One row's share of a step: two accumulators += A[row, l] * B[l, 0:8].
#define ROW(addr, lo, hi) \
	VBROADCASTSD addr, Y10;   \
	VFMADD231PD  Y8, Y10, lo; \
	VFMADD231PD  Y9, Y10, hi

#define STEP \
	ROW((AX), Y0, Y1);        \
	ROW((AX)(R8*1), Y2, Y3);  \
	ROW((AX)(R9*1), Y4, Y5);  \
	ROW((AX)(R10*1), Y6, Y7); \
	ADDQ R11, AX;             \
	ADDQ R12, BX;             \
	DECQ CX

#define NEXT(done) \
	ADDQ R13, BX; \
	DECQ CX;      \
	JZ   done

#define STORE(lo, hi) \
	VFMADD213PD (BX), Y15, lo;   \
	VFMADD213PD 32(BX), Y15, hi; \
	VMOVUPD     lo, (BX);        \
	VMOVUPD     hi, 32(BX)

#define STOREMASKED(lo, hi) \
	VMASKMOVPD  (BX), Y13, Y8;   \
	VMASKMOVPD  32(BX), Y14, Y9; \
	VFMADD213PD Y8, Y15, lo;     \
	VFMADD213PD Y9, Y15, hi;     \
	VMASKMOVPD  lo, Y13, (BX);   \
	VMASKMOVPD  hi, Y14, 32(BX)

// The last four columns or fewer need only one accumulator for each row.
#define NARROWROW(addr, sum) \
	VBROADCASTSD addr, Y10; \
	VFMADD231PD  Y8, Y10, sum

#define LOADNARROW(sum) \
	VMASKMOVPD  (BX), Y13, Y8; \
	VFMADD213PD Y8, Y15, sum

// Works along C in tiles of 4×8. Rows past m reread row 0 and are not stored.
TEXT ·gemmRows(SB), NOSPLIT, $0-88
	MOVQ         m+0(FP), CX
	MOVQ         n+8(FP), DX
	VBROADCASTSD alpha+24(FP), Y15
	MOVQ         ars+40(FP), R8
	MOVQ         acs+48(FP), R11
	MOVQ         b+56(FP), SI
	MOVQ         ldb+64(FP), R12
	MOVQ         c+72(FP), DI
	MOVQ         ldc+80(FP), R13
	SHLQ         $3, R8
	SHLQ         $3, R11
	SHLQ         $3, R12
	SHLQ         $3, R13
	LEAQ         (R8)(R8*1), R9
	LEAQ         (R9)(R8*1), R10
	XORQ         AX, AX
	CMPQ         CX, $2
	CMOVQLT      AX, R8
	CMOVQLE      AX, R9
	CMPQ         CX, $4
	CMOVQLT      AX, R10

tile:
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7
	MOVQ   a+32(FP), AX
	MOVQ   SI, BX
	MOVQ   k+16(FP), CX
	CMPQ   DX, $8
	JLT    last

full:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	STEP
	JNZ     full
	MOVQ    DI, BX
	MOVQ    m+0(FP), CX
	STORE(Y0, Y1)
	NEXT(stored)
	STORE(Y2, Y3)
	NEXT(stored)
	STORE(Y4, Y5)
	NEXT(stored)
	STORE(Y6, Y7)

stored:
	ADDQ $64, SI
	ADDQ $64, DI
	SUBQ $8, DX
	JNZ  tile
	JMP  done

last:
	LEAQ    mask<>+64(SB), SI
	SHLQ    $3, DX
	SUBQ    DX, SI
	VMOVUPD (SI), Y13
	VMOVUPD 32(SI), Y14
	CMPQ    DX, $32
	JLE     narrow

masked:
	VMASKMOVPD (BX), Y13, Y8
	VMASKMOVPD 32(BX), Y14, Y9
	STEP
	JNZ        masked
	MOVQ       DI, BX
	MOVQ       m+0(FP), CX
	STOREMASKED(Y0, Y1)
	NEXT(done)
	STOREMASKED(Y2, Y3)
	NEXT(done)
	STOREMASKED(Y4, Y5)
	NEXT(done)
	STOREMASKED(Y6, Y7)
	JMP        done

narrow:
	VMASKMOVPD (BX), Y13, Y8
	NARROWROW((AX), Y0)
	NARROWROW((AX)(R8*1), Y2)
	NARROWROW((AX)(R9*1), Y4)
	NARROWROW((AX)(R10*1), Y6)
	ADDQ       R11, AX
	ADDQ       R12, BX
	DECQ       CX
	JNZ        narrow

	// Short rows share a vector, and a load would wait for a masked store before it. So all loads come first.
	MOVQ DI, BX
	MOVQ m+0(FP), CX
	LOADNARROW(Y0)
	NEXT(loaded)
	LOADNARROW(Y2)
	NEXT(loaded)
	LOADNARROW(Y4)
	NEXT(loaded)
	LOADNARROW(Y6)

loaded:
	MOVQ       DI, BX
	MOVQ       m+0(FP), CX
	VMASKMOVPD Y0, Y13, (BX)
	NEXT(done)
	VMASKMOVPD Y2, Y13, (BX)
	NEXT(done)
	VMASKMOVPD Y4, Y13, (BX)
	NEXT(done)
	VMASKMOVPD Y6, Y13, (BX)

done:
	VZEROUPPER
	RET

TEXT ·axpy(SB), NOSPLIT, $0-32
	VBROADCASTSD s+0(FP), Y0
	MOVQ         x+8(FP), SI
	MOVQ         y+16(FP), DI
	MOVQ         n+24(FP), CX

step:
	VMULPD  (SI), Y0, Y1
	VADDPD  (DI), Y1, Y1
	VMOVUPD Y1, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $4, CX
	JNZ     step
	VZEROUPPER
	RET

TEXT ·laneDots(SB), NOSPLIT, $0-40
	MOVQ    sum+0(FP), DI
	MOVQ    a+8(FP), AX
	MOVQ    b+16(FP), BX
	MOVQ    stride+24(FP), DX
	MOVQ    steps+32(FP), CX
	SHLQ    $3, DX
	VMOVUPD 0(DI), Y0
	VMOVUPD 32(DI), Y1
	VMOVUPD 64(DI), Y2
	VMOVUPD 96(DI), Y3

step:
	VMOVUPD     0(AX), Y4
	VFMADD231PD 0(BX), Y4, Y0
	VMOVUPD     32(AX), Y5
	VFMADD231PD 32(BX), Y5, Y1
	VMOVUPD     64(AX), Y6
	VFMADD231PD 64(BX), Y6, Y2
	VMOVUPD     96(AX), Y7
	VFMADD231PD 96(BX), Y7, Y3
	ADDQ        DX, AX
	ADDQ        DX, BX
	DECQ        CX
	JNZ         step

	VMOVUPD Y0, 0(DI)
	VMOVUPD Y1, 32(DI)
	VMOVUPD Y2, 64(DI)
	VMOVUPD Y3, 96(DI)
	VZEROUPPER
	RET
