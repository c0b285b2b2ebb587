// Sheets 7 to 12. Each #x.name is a number from further.py.
#import "style.typ": *

#sheet(7, "Prediction and faster convergence")[Chapter 16]

#problem("lattice", "From a lattice back to the sound", x => [
  A lattice is fitted to a sound of power $r[0] = 16$. It has $Gamma_1 = #x.first$ and $Gamma_2 = #x.second$.
  #part[Three successive samples are #x.u, oldest first. Use the lattice to find $e^"f"_2 [n]$ at the last.][
    The first stage gives $e^"f"_1 [n] = u[n] - Gamma_1 u[n-1] = #x.forward$ and
    $e^"b"_1 [n-1] = u[n-2] - Gamma_1 u[n-1] = #x.backward$. The second gives
    $e^"f"_2 [n] = e^"f"_1 [n] - Gamma_2 e^"b"_1 [n-1] = #x.error$.]
  #part[Find the predictor of order 2, and $J_1$, $J_2$, $r[1]$ and $r[2]$.][
    $[a_1, thin a_2] = [Gamma_1 (1 - Gamma_2), thin Gamma_2] = #x.a$. Each order multiplies the power by $1 - Gamma_m^2$, so
    $[J_1, thin J_2] = #x.J$. Step 1 of the Levinson-Durbin recursion, read backwards, gives $r[1] = Gamma_1 r[0]$ and
    $r[2] = Gamma_2 J_1 + Gamma_1 r[1]$. These are #x.r.]
  #part[You now measure $r[3] = #x.r3$. Find $Gamma_3$. Is the sound an AR process of order 2?][
    $Gamma_3 = (r[3] - a_1 r[2] - a_2 r[1]) \/ J_2 = #x.third$. It is not, or $Gamma_3$ would be zero.]
])

#problem("two_projections", "One constraint, or two", x => [
  A path has two taps, and there is no body sound. The first samples are $u = #x.u$ and $d = #x.d$.
  #part[Find the weights of NLMS after each sample, with $mu = 1$ and $delta = 0$.][
    Each update adds $e bu \/ norm(bu)^2$. So $bw[1] = #x.w1^TT$ and $bw[2] = #x.w2^TT$, which no longer explains the first sample.]
  #part[Where is affine projection of order 2, with $mu = 1$, after the second sample?][
    It explains both samples. Two equations fix two weights, so it is at the path itself, $#x.h^TT$.]
  #part[Suppose that NLMS is shown these two samples in turn, again and again. By what factor does each further update multiply
    $norm(bold(epsilon))^2$? What does this say about coloured noise?][
    Each update leaves $bold(epsilon)$ at right angles to its tap vector. So the next one multiplies $norm(bold(epsilon))^2$ by the squared cosine
    of the angle between the two tap vectors, #x.share. In strongly coloured noise successive tap vectors are nearly parallel,
    and the factor is near 1.]
])

#problem("variable_step", "A step size that is fooled", x => [
  NLMS has #x.taps taps and a white reference. The body sound is steady, with $sigma_s^2 = 1$, and the output has the power $J = #x.output$.
  #part[Find the best step size. By how much does one update change $J_"ex"$ with it, and with $mu = 1$?][
    $J_"ex" = J - sigma_s^2 = #x.excess$, so $mu = J_"ex" \/ J = #x.step$. The change is
    $(mu^2 sigma_s^2 - mu (2 - mu) J_"ex") \/ M$, which is #x.best with this step size, and #x.full with $mu = 1$.]
  #part[Later the weights are exact, and a heartbeat raises $J$ to #x.beat. The rule still takes $sigma_s^2$ to be 1. Find its step size,
    and $J_"ex"$ after one update.][
    It chooses $mu = 1 - 1 \/ #x.beat = #x.fooled$, where zero would be best. The body sound's true power is #x.beat, so
    $J_"ex"$ rises from zero to $#x.beat mu^2 \/ M = #x.harm$.]
])

#sheet(8, "QR-RLS and Kalman")[Chapter 17]

#problem("givens", "Two rotations", x => [
  QR-RLS has two taps and $beta = 1$. Here is $[bT quad bt]$, with the new row $[bu^TT quad d]$ under it.
  $ #x.rows $
  #part[Clear the first entry of the new row with a Givens rotation, and then the second.][
    The first rotation mixes the top row with the new one, and its cosine and sine are #x.turn0. The second mixes the middle row with
    what is left, and has #x.turn1. The results are
    $ #x.rows0 quad "and" quad #x.rows1. $]
  #part[Find the new weights. Why may the number that is left in the last row be dropped?][
    Back-substitution in $bT bw = bt$ gives $bw = #x.w^TT$. The last row now has zeros for its tap vector, so its error
    is the same for every $bw$.]
])

#problem("kalman_by_hand", "One sample of the Kalman canceller", x => [
  A Kalman canceller has one tap, with $q = 0.1$ and $sigma_s^2 = #x.body$. So far it has $w = 1$ and $P = #x.P$. Its prior is large
  enough never to limit $P$.
  #part[The next sample has $u = #x.u$ and $d = #x.d$. Predict, and find the innovation and the variance that the filter expects of it.][
    $P <- P + q = #x.predicted$. The innovation is $e = d - w u = #x.e$, and its variance is $u^2 P + sigma_s^2 = #x.variance$.]
  #part[Find the Kalman gain, and correct $w$ and $P$.][
    $k = P u \/ (u^2 P + sigma_s^2) = #x.k$. Then $w <- w + k e = #x.w$, and $P <- (1 - k u) P = #x.corrected$.]
  #part[The reference is then silent for #x.silence samples. Find $w$ and $P$ afterwards. What would RLS do to its $P$?][
    With $u = 0$ the gain is zero, so $w$ stays. Each prediction adds $q$, so $P = #x.later$. RLS would divide $P$ by $beta$ at each
    sample, which is exponential growth.]
])

#sheet(9, "The same filter elsewhere")[Chapter 18]

#problem("echo", "Identifying an echo path", x => [
  A loudspeaker plays white noise of unit power, which reaches a microphone through $bh = #x.h^TT$. An echo canceller has two taps.
  #part[Where do its weights settle, and why? Find the echo return loss enhancement (ERLE): the power of the echo over that of what is left of it.][
    In white noise $bR = bI$ and $p_k = h_k$, so $bw_o = #x.w^TT$. The taps that it lacks do not bias those that it has. The echo has the power
    $norm(bh)^2 = #x.whole$, and $h_2^2 + h_3^2 = #x.left$ is left. The ERLE is #x.erle~dB.]
  #part[The weights are frozen while somebody speaks into the microphone with the power #x.talk. By how much does the canceller now lower the
    microphone's level? Has it got worse?][
    By $10 log_10 ((#x.whole + #x.talk) \/ (#x.left + #x.talk)) = #x.apparent$~dB. It removes as much echo as before. During double-talk,
    the fall in level does not measure that.]
])

#problem("equaliser", "An equaliser with one complex tap", x => [
  A channel multiplies each symbol $d$, one of $plus.minus 1 plus.minus upright(j)$, by $h = #x.channel$. The equaliser puts out $y = w u$, and
  learns by complex LMS with $mu = 0.05$.
  #part[The first training symbol is $d = #x.symbol$, and there is no noise. Find $u$ and the new weight. What does that weight make of the same $u$?][
    $u = h d = #x.u$. From $w = 0$ the error is $d$, so $w = mu d u^* = #x.w1$. Then $w u = #x.y$, which has the phase of $d$ already.
    Only its size is still to be learnt.]
  #part[The channel also adds noise of power #x.hiss. Find $w_o$ and $J_min$. Why is $w_o$ not $1 \/ h$?][
    $R = EE[abs(u)^2] = 2 abs(h)^2 + #x.hiss = #x.power$ and $p = EE[u^* d] = 2h^*$. So $w_o = p \/ R = #x.best$, and
    $J_min = 2 - abs(p)^2 \/ R = #x.least$. Undoing the channel fully would pass more noise than it is worth.]
])

#problem("beamformer", "Two microphones and a constraint", x => [
  Two microphones hear the heart equally. A noise of power #x.noise reaches the first as it is, and the second multiplied by #x.size.
  Each adds its own hiss, of unit power. The output is $w_0$ times the first plus $w_1$ times the second.
  #part[Which constraint keeps the heart as it is? Find $bR$ for the noise and the hiss alone.][
    $bw^TT bg = 1$, with the steering vector $bg = [1, thin 1]^TT$. The noise gives its power times the outer product of $[1, thin #x.size]^TT$, and the hiss adds $bI$:
    $ bR = #x.R. $]
  #part[Find the weights that leave the least noise and hiss under the constraint, and that least power.][
    This is the MVDR beamformer, with everything real: $bw_o = bR^(-1) bg \/ (bg^TT bR^(-1) bg) = #x.w^TT$. It leaves
    $bw_o^TT bR bw_o = #x.least$. Counting the heart in $bR$ would give the same weights, since the constraint fixes its share of the output.]
  #part[Compare the plain mean of the microphones, and the weights that cancel the noise exactly.][
    The mean leaves #x.mean. The weights $#x.null^TT$ cancel the noise, but pass hiss of power $norm(bw)^2 = #x.null_power$. Both are worse.]
])

#problem("filtered_x", "When anti-noise arrives late", x => [
  An active noise controller runs at #x.rate~Hz against a tone. Its secondary path, from the earpiece to the microphone at the ear, is a pure delay of #x.delay samples.
  The step size is very small.
  #part[By what angle does the secondary path turn a tone of #x.tone~Hz? Up to what frequency does plain LMS converge, as the tone rises from a low one?][
    The angle is $360° times #x.tone times #x.delay \/ #x.rate = #x.phase°$. The mean update is turned from the downhill direction by this angle, so it
    still leads downhill while the angle is under 90°. That holds up to $#x.rate \/ (4 times #x.delay) = #x.plain$~Hz.]
  #part[Filtered-x LMS models the secondary path as a delay of #x.model samples. Where is the model used, and what is the limit now?][
    It filters the reference in the update, and not the reference that makes the anti-noise. Only the model's error now turns the update, so the limit is
    $#x.rate \/ (4 (#x.delay - #x.model)) = #x.modelled$~Hz.]
])

#sheet(10, "One microphone, and a better canceller")[Chapters 19 and 20]

#problem("noise_floor", "The noise between the beats", x => [
  At one frequency, 30~% of the frames have a power under #x.quantile. The noise is steady and Gaussian, so its power in a bin is exponentially distributed.
  #part[Estimate $P_v$, taking every frame to hold noise alone.][
    From $0.3 = 1 - exp(-#x.quantile \/ P_v)$, we get $P_v = #x.estimate$.]
  #part[In fact a share #x.share of the frames hold heart sounds, far louder than the noise. Find the true $P_v$.][
    The quiet frames are then $0.3 \/ (1 - #x.share) = #x.level$ of those with noise alone. With this in place of 0.3, $P_v = #x.truth$. The estimate
    was too high, but it does not depend on how loud the heart is.]
  #part[Spectral subtraction has $alpha = 2$ and $G_min = 0.1$. Find $G$ where $abs(D)^2$ is #x.ratio times the estimate, and where it equals the estimate.][
    $G = sqrt(1 - 2 \/ #x.ratio) = #x.gain$. In the second bin the subtraction leaves less than nothing, so $G = G_min$.]
])

#problem("order", "How many taps earn their place?", x => [
  The weighted normal equations for three taps have $bp_rho = #x.p^TT$ and $bR_rho = bL bL^TT$, with
  $ bL = mat(1, 0, 0; 1, 2, 0; 0, 1, 2). $
  #part[Without finding any weights, find by how much each tap in turn lowers the cost.][
    Solving $bL ba = bp_rho$ from the top gives $ba = #x.a^TT$. Tap $k$ lowers the cost by $a_k^2$, which gives #x.falls.]
  #part[Choose the order, with a penalty of 3 for each tap. Why not stop at the first tap that fails to pay?][
    The sums of $a_k^2 - 3$ for one, two and three taps are #x.scores, so $M = #x.taps$. A path can have a gap before an echo, and a later
    tap may pay for the idle ones before it.]
])

#sheet(11, "Real rooms and real time")[Chapters 21 and 22]

#problem("room_limit", "What a room allows", x => [
  With no body sound, the primary has the powers #x.power in three bands. Its coherence with the reference in these bands is #x.C.
  #part[Find the most by which a fixed linear canceller can lower the noise.][
    Each band keeps $(1 - C) P_d$, which gives #x.left. The coherence, weighted by power, is $macron(C) = #x.mean$, and the limit is
    $-10 log_10 (1 - macron(C)) = #x.limit$~dB.]
  #part[What would it be if the worst coherence were raised to 1? Would more taps do that?][
    The third band's residue goes, which gives #x.mended~dB. More taps would not: the limit already allows any
    number of them. It takes a better place for the reference, or more microphones.]
])

#problem("prewhitening", "What prewhitening is worth", x => [
  A body sound of unit power obeys $s[n] = #x.pole s[n-1] + eta[n]$, with $eta$ white. The reference is white, also of unit power. A path of one tap
  is fitted by least squares to $N = #x.count$ samples. Take $sum u^2[n]$ to equal its mean.
  #part[Find the variance of the weight.][
    Its error is $sum s[n] u[n] \/ sum u^2[n]$. The products are uncorrelated if either signal is white, so the variance is
    $sigma_s^2 \/ (N sigma_u^2) = #x.before$.]
  #part[Both microphones first pass through the filter $[1, thin -#x.pole]$. By how many decibels does the variance fall? Does the listener hear this filter?][
    The body sound becomes $eta$, of power $1 - #x.pole^2 = #x.body$, and the reference has the power $1 + #x.pole^2 = #x.reference$. The formula
    still holds, so the variance falls by #x.gain~dB. No: the filtered signals are only for learning, and the weight is applied to the plain reference.]
])

#sheet(12, "Does the murmur survive?")[Chapter 23]

#problem("repetition", "Keeping what repeats", x => [
  At one frequency, the same moment of systole has the powers #x.powers in five beats. The steady noise has $P_v = #x.noise$.
  #part[Find the repeating power $P_R$. What would a mean have given, and why does that matter?][
    $P_R$ is the median, #x.median. The mean is #x.mean, so one cough would pass for a murmur in every beat.]
  #part[Find the bounds on the gain, with $alpha = 2$ and a floor of 0.1. What does each guard against?][
    $G_R = 1 - 2 P_v \/ P_R = #x.lower$, and $sqrt(G_R) = #x.upper$. The lower bound stops a murmur from being erased. The upper one stops
    noise from passing for a murmur.]
  #part[A network proposes $G = #x.proposed$ throughout the murmur. Find the murmur kept, without the bounds and with them.][
    $20 log_10 G = #x.unbounded$~dB without them. They raise the gain to $G_R$, which keeps #x.bounded~dB.]
])

#problem("screening", "Reading a screening test", x => [
  After cleaning, a detector gives four hearts with a murmur the scores #x.ill, and five healthy hearts #x.healthy. It flags a score above 5.
  #part[Find the share of murmurs found, the share of false alarms, and the AUC.][
    The shares are #x.found and #x.alarms. The murmur scores higher in #x.pairs of the 20 pairs, so the AUC is #x.auc.]
  #part[Suppose that these shares hold in a school where #x.per_thousand children in 1000 have a murmur. What share of those flagged have one?
    Why should you not rely on this figure?][
    Of 1000 children, the numbers flagged with and without a murmur are #x.flagged, so the share is #x.right. It rests on nine hearts:
    one more false alarm would double the healthy children flagged.]
])
