// Sheets 1 to 6. Each #x.name is a number from methods.py.
#import "style.typ": *

#sheet(1, "Two microphones")[Chapters 1 and 2]

#problem("scoring", "Scoring an output", x => [
  A heart has the power $sigma_s^2 = #x.body$, and the noise at the chest $sigma_v^2 = #x.noise$.
  A device puts out $e[n] = #x.kept s[n] + #x.left v[n]$.
  #part[Find the SNR of the primary.][$10 log_10 (#x.body \/ #x.noise) = #x.snr_in$~dB.]
  #part[Find the SNR of the output, and the SNR gain.][
    Whatever differs from $s$ counts, so the lost part of the heart does too. The power of $e - s$ is
    $(1 - #x.kept)^2 sigma_s^2 + #x.left^2 sigma_v^2 = #x.error$. The SNR is
    $10 log_10 (#x.body \/ #x.error) = #x.snr_out$~dB, a gain of #x.gain~dB.]
  #part[A broken device puts out silence. What is its SNR gain? What should a report give beside the gain?][
    Now $e - s = -s$, so the SNR is 0~dB and the gain #x.silence~dB. In loud noise, a gain can be had
    by destroying the heart. Report the output's SNR too.]
])

#problem("echoing_reference", "An echo at the reference", x => [
  The noise at the chest, $v[n]$, is white. The reference hears it with an echo:
  $u[n] = v[n] + #x.echo v[n-1]$.
  #part[Choose three weights so that $y[n]$ holds $v[n]$ exactly, and neither $v[n-1]$ nor $v[n-2]$.][
    In $y[n] = sum_k w_k u[n-k]$, the factor of $v[n]$ is $w_0$, and that of $v[n-k]$ is
    $w_k + #x.echo w_(k-1)$. So $w_k = (-#x.echo)^k$, and $bw = #x.w^TT$.]
  #part[Find the residual noise, and the SNR gain.][
    Only the last tap's echo is left: $v[n] - y[n] = -#x.left v[n-3]$. The gain is
    $-20 log_10 #x.left = #x.gain$~dB.]
  #part[How many taps, chosen by the same rule, give at least #x.wanted~dB? Why does no number of them remove all the noise?][
    With $M$ taps the gain is $-20 M log_10 #x.echo$~dB, so $M = #x.taps$. The path from the reference to
    the chest is the inverse of the echo, and its impulse response never ends.]
])

#sheet(2, "The Wiener filter")[Chapter 3]

#problem("four_samples", "A filter from four samples", x => [
  A whole recording is $u = #x.u$ and $d = #x.d$. The filter has two taps.
  #part[Write down the four tap vectors, and average over them to estimate $bR$ and $bp$.][
    Each is $[u[n], thin u[n-1]]^TT$, with $u[-1] = 0$. Summing and dividing by 4 gives
    $ hat(bR) = #x.R, quad hat(bp) = #x.p^TT. $]
  #part[Solve the normal equations.][Eliminating one weight from $hat(bR) bw = hat(bp)$ gives $bw = #x.w^TT$.]
  #part[Find the output, and check that it is orthogonal to both taps. Find its mean square in two ways.][
    $e[n] = d[n] - bw^TT bu[n]$ gives $e = #x.e$. Both $sum e[n] u[n]$ and $sum e[n] u[n-1]$ are zero.
    The mean of $e^2$ is #x.least, and so is the mean of $d^2$ less $hat(bp)^TT bw$.]
])

#problem("hum", "Two taps against hum", x => [
  Mains hum of 50~Hz is sampled at 300~Hz, so that $u[n] = cos(pi n\/3 + phi)$, with a random phase $phi$.
  It reaches the chest as $v[n] = #x.size u[n - #x.lag]$. The filter has only two taps.
  #part[Find $r[l]$, $bR$ and $bp$.][
    Averaging over the phase, $r[l] = 1/2 cos(pi l\/3)$. So $bR$ has $r[0] = 1\/2$ on its diagonal and
    $r[1] = 1\/4$ off it. And $p_k = #x.size r[#x.lag - k]$, so $bp = #x.p^TT$.]
  #part[Find $bw_o$. How can it cancel the hum when the path is longer than the filter?][
    $bR bw_o = bp$ gives $bw_o = #x.w^TT$. A tone has only an amplitude and a phase, and two weights can
    set both. The filter matches the path at 50~Hz and need not match it elsewhere.]
  #part[Find the eigenvalue spread if the hum is sampled at #x.rate~Hz instead, and explain its size.][
    The eigenvalues are $r[0] plus.minus r[1]$, so $chi = (1 + cos omega) \/ (1 - cos omega)$ with
    $omega = 2 pi dot 50 \/ #x.rate$. That is about #x.spread. The two taps now hold almost the same value.]
])

#sheet(3, "LMS and NLMS")[Chapters 4 and 5]

#problem("lms_by_hand", "Three samples of LMS", x => [
  LMS has two taps and $mu = #x.step$. The first samples are $u = #x.u$ and $d = #x.d$.
  #part[Find the output at each sample, and the weights after it.][
    Take $e[n] = d[n] - bw^TT [n] bu[n]$ and then $bw[n+1] = bw[n] + mu e[n] bu[n]$, with the newest
    sample first in $bu[n]$. The outputs are $e = #x.e$, and the weights
    $ bw[1] = #x.w1^TT, quad bw[2] = #x.w2^TT, quad bw[3] = #x.w3^TT. $]
  #part[Show that the a-posteriori error is $(1 - mu norm(bu)^2) e$, and find it for the last sample.][
    $d - (bw + mu e bu)^TT bu = e - mu e norm(bu)^2$. For the last sample that is #x.after. It is smaller in size than $e$
    whenever $0 < mu norm(bu)^2 < 2$.]
])

#problem("two_modes", "A fast mode and a slow one", x => [
  The eigenvalues of $bR$ are $lambda_1 = #x.fast$ and $lambda_2 = #x.slow$. Steepest descent starts with the
  modes $c_1 = c_2 = 1$, and has $mu = #x.step$.
  #part[Which step sizes are stable? By what factor is each mode multiplied in an iteration, and does either overshoot?][
    $0 < mu < 2 \/ lambda_1 = #x.bound$. The factors $1 - mu lambda_k$ are #x.factors. A mode overshoots,
    changing its sign at each iteration, only if its factor is negative.]
  #part[Find $J_"ex"$ at the start, and after two iterations.][
    $J_"ex" = sum_k lambda_k c_k^2 = sum_k lambda_k (1 - mu lambda_k)^(2n)$. This is #x.start at $n = 0$,
    and #x.later at $n = 2$.]
  #part[After how many iterations has the part of $J_"ex"$ that is due to $c_2$ fallen by 20~dB?][
    The mode must fall to a tenth, so $n >= ln 0.1 \/ ln(1 - mu lambda_2)$. That takes #x.count iterations.]
])

#problem("louder_room", "The room gets louder", x => [
  LMS has #x.taps taps and $mu = #x.step$. The reference is white, with $sigma_u^2 = #x.power$.
  #part[Find the misadjustment. Find it again when the noise has #x.louder times the power.][
    $cal(M) = mu M sigma_u^2 \/ (2 - mu M sigma_u^2)$, which is #x.quiet at first and #x.loud afterwards.]
  #part[Which step size gives NLMS, with $delta = 0$, the same misadjustment in the quiet room? What is its misadjustment in the loud one?][
    NLMS divides its step size by $norm(bu)^2 approx M sigma_u^2$, so it needs
    $#x.step times #x.taps times #x.power = #x.nlms_step$. Its misadjustment $mu \/ (2 - mu)$ does not
    depend on the level, and stays at #x.nlms_loud.]
])

#sheet(4, "RLS and ICA")[Chapters 6 and 7]

#problem("rls_by_hand", "Two samples of RLS", x => [
  RLS has two taps, $beta = 1$ and $delta = 1$. The first samples are $u = #x.u$ and $d = #x.d$.
  #part[Find $e$, $bk$, $bw$ and $bP$ for the first sample.][
    From $bP = bI$, use $bk = bP bu \/ (1 + bu^TT bP bu)$, $bw <- bw + bk e$ and $bP <- bP - bk (bP bu)^TT$:
    $ e = #x.e1, quad bk = #x.k1^TT, quad bw = #x.w1^TT, quad bP = #x.P1. $]
  #part[Do the same for the second. Check $bP$ without the recursion.][
    $ e = #x.e2, quad bk = #x.k2^TT, quad bw = #x.w2^TT, $
    $ bP = #x.P2. $
    Multiplying $bP$ by $bold(Phi) = bI + sum bu bu^TT$ gives the identity.]
])

#problem("forgetting_a_path", "Forgetting a path", x => [
  RLS has one tap and $beta = #x.forgetting$, and there is no body sound. For a long time $u[n] = plus.minus 1$
  and the path is 0. Then the path jumps to 1, and from that sample on $u[n] = plus.minus A$.
  #part[Find $Phi$ before the jump. Show that $n$ samples after it,
    $ w = (A^2 (1 - beta^n)) / (beta^n + A^2 (1 - beta^n)). $][
    Before it, $Phi = sum_i beta^i = 1 \/ (1 - beta) = #x.memory$ and $theta = 0$. The old sums fade by
    $beta^n$, and the new samples add $A^2 (1 - beta^n) \/ (1 - beta)$ to each. Then $w = theta \/ Phi$.]
  #part[How many samples does $w$ take to pass $1\/2$ if $A = 1$, if $A = #x.louder$, and if $A = 1 \/ #x.louder$? Explain.][
    It needs $beta^n < A^2 \/ (1 + A^2)$, which takes #x.same, #x.loud and #x.quiet samples. Least squares
    counts a sample by its energy, so a loud past outweighs a quiet present.]
])

#problem("whitening", "Whitening is half the job", x => [
  Two sources of unit variance are mixed by
  $ bA = mat(#x.direct, #x.cross ; #x.cross, #x.direct). $
  #part[Find the covariance matrix of the mixtures, and its eigenvalues and eigenvectors.][
    $ EE[bx bx^TT] = bA bA^TT = #x.covariance. $
    The eigenvectors are $[1, thin 1]^TT \/ sqrt(2)$ and $[1, thin -1]^TT \/ sqrt(2)$, with the eigenvalues #x.eigenvalues.]
  #part[Find the whitening matrix $bV$, and $bV bA$. Are the sources separated?][
    Each row of $bV$ is an eigenvector, of either sign, over the root of its eigenvalue:
    $ bV = 1/sqrt(2) #x.V, quad bV bA = 1/sqrt(2) #x.VA. $
    No. The two channels are uncorrelated, yet each holds both sources equally. A turn of 45° remains.]
])

#problem("kurtosis", "One step of FastICA", x => [
  A crude heart $s_1$ is $plus.minus A$ for a share #x.share of the time, and otherwise zero. The hum $s_2$ is a
  sine wave. Both have unit variance. Take axes in which $bz = [s_1, thin s_2]^TT$, and let $bb = #x.b^TT$.
  #part[Find the kurtosis of each source, and of $hat(s) = bb^TT bz$.][
    Unit variance needs $A^2 = 1 \/ #x.share$, so $kappa_1 = #x.share A^4 - 3 = #x.heart$. The sine has the
    amplitude $sqrt(2)$, and the mean of $sin^4$ is $3\/8$, so $kappa_2 = #x.mains$. The mixture has
    $kappa_1 b_1^4 + kappa_2 b_2^4 = #x.mixed$.]
  #part[Show that the fixed-point step with $psi(hat(s)) = hat(s)^4 \/ 4$ turns each $b_i$ into $kappa_i b_i^3$.
    What angle does the new $bb$ make with the heart's axis?][
    The step is $EE[bz hat(s)^3] - 3 bb$. Odd powers of a source average to zero, so
    $EE[s_1 hat(s)^3] = (kappa_1 + 3) b_1^3 + 3 b_1 b_2^2 = kappa_1 b_1^3 + 3 b_1$, and likewise for $s_2$.
    Before it is normalised, $bb = #x.moved^TT$, which is #x.angle° from the axis.]
])

#sheet(5, "Cost, and judging results")[Chapters 8 to 13]

#problem("overlap_save", "What the FFT wraps round", x => [
  An FDAF has the weights $bw = #x.w^TT$. Its last four reference samples are #x.u, oldest first.
  #part[It multiplies their transform by that of the padded weights, and transforms back. Find the result without a transform.][
    It is the circular convolution $tilde(y)[i] = w_0 tilde(u)[i] + w_1 tilde(u)[(i - 1) mod 4]$, which is #x.circular.]
  #part[Which values does it keep as $y$? Which value is spoilt, and by what?][
    It keeps the last two, #x.y. The first of the four is spoilt: $w_1$ meets the newest sample, where it should meet
    the one before these four. That term is #x.wrapped. The second value is sound, but belongs to the block before.]
])

#problem("skipping_updates", "Skipping updates", x => [
  To save its battery, a stethoscope runs LMS with #x.taps taps, but updates the weights at only one sample in~#x.every.
  #part[Count the operations that find $e[n]$, those of an update, and the mean for each sample.][
    The output takes $M$ multiplications, $M - 1$ additions and a subtraction: #x.filtering. The update takes one
    multiplication for $mu e$, and $2M$ operations more: #x.updating. The mean is
    $#x.filtering + #x.updating \/ #x.every = #x.mean$.]
  #part[How many taps can it afford with a mean of #x.budget operations for each sample? What has it given up?][
    $2M + (2M + 1) \/ #x.every <= #x.budget$ allows #x.longest taps. At the same step size it needs as many
    updates as before, so it takes #x.every times as long to learn or to follow a change.]
])

#problem("one_setting", "Three ways to report one experiment", x => [
  These are output SNRs in decibels. Each row is a recording, and the columns are settings 1, 2 and 3.
  $ #x.scores $
  #part[Find the mean SNR if each recording gets its own best setting, and if all get the one that is best on average.][
    The mean of the rows' maxima is #x.oracle~dB. The best column is number #x.best, with a mean of #x.fixed~dB.]
  #part[Find it by leave-one-out cross-validation. Which of the three figures should be quoted for a new patient?][
    Leaving out each row in turn, the other two choose the settings #x.chosen. On the rows left out, these score
    #x.validated~dB on average. Quote this figure: only here was no setting chosen by the score that it is judged on.]
])

#problem("three_bands", "A lung with no band of its own", x => [
  In three bands, a breath has the powers #x.body and the noise #x.noise. There is no reference.
  #part[Find the input SNR, and the best SNR of a filter that either passes or stops each band.][
    The ratio of the totals is #x.snr_in~dB. Passing a band costs its noise, and stopping it costs its breath. Taking the
    smaller in each leaves an error of #x.switched, and an SNR of #x.snr_switched~dB.]
  #part[Find the best gain for each band, and the SNR that these give.][
    The error $(1 - G)^2 P_s + G^2 P_v$ is least at $G = P_s \/ (P_s + P_v)$, so the gains are #x.gains. Each band
    leaves $G P_v$, which makes #x.error in all, and an SNR of #x.snr_best~dB.]
])

#sheet(6, "Low-cost filters and cascades")[Chapters 14 and 15]

#problem("knock", "A knock", x => [
  A filter has learnt the path exactly, and the reference is white with unit power. A knock adds #x.size to one sample of
  the primary, while the tap vector is $#x.u^TT$ and the body is silent.
  #part[Find the weight error just afterwards for LMS and for sign-error LMS, both with $mu = #x.step$.][
    The error signal is the knock. LMS moves by $mu e bu = #x.lms^TT$, and sign-error LMS by
    $mu op("sgn")(e) bu = #x.sign^TT$.]
  #part[Find the excess mean squared error of each. Which filter keeps the knock itself out of the output?][
    With $bR = bI$ it is $norm(bold(epsilon))^2$: #x.lms_excess for LMS, and #x.sign_excess for sign-error LMS.
    Neither does, since the knock is not in the reference. The sign protects only the weights.]
])

#problem("leaky_modes", "What a leak costs in coloured noise", x => [
  The reference has $[r[0], thin r[1]] = #x.r$, and the path is $bh = #x.h^TT$. Leaky LMS has two taps and $gamma = #x.leak$.
  #part[What share of the path's component along each eigenvector of $bR$ do the mean weights settle at? Find those weights.][
    The eigenvectors lie along $[1, thin 1]^TT$ and $[1, thin -1]^TT$, with the eigenvalues #x.eigenvalues. Since
    $bw_gamma = (bR + gamma bI)^(-1) bR bh$, the shares are $lambda_k \/ (lambda_k + gamma)$, or #x.shares. Scaling the two
    components of $bh$ by these, and adding them, gives $bw_gamma = #x.w^TT$.]
  #part[Which eigenvalue spread now governs the convergence? What has been traded for what?][
    That of $bR + gamma bI$, which is #x.spread. The slow mode settles sooner, but it is also the more biased.]
])

#problem("two_stages", "Two stages, held still", x => [
  A cascade has two stages of one tap, whose weights are held at #x.first and #x.second. The noise at the chest is $v = h u$.
  #part[For $h = 1$, find the noise in the output, and the SNR gain.][
    The first stage leaves $(1 - #x.first) u$ in its output and in the residual reference. The second leaves
    $(1 - #x.first)(1 - #x.second) u = #x.share u$, a gain of #x.gain~dB.]
  #part[Find the noise in the output for $h = #x.path$. Which second weight would remove it?][
    Every stage takes the same from both signals, so their difference $(h - 1) u$ stays. The output holds
    $(h - 1 + #x.share) u = #x.other u$. The second stage must turn $(1 - #x.first) u$ into $(h - #x.first) u$,
    so its weight should be #x.best.]
])
