    // Each study's bias parameters.
    array[varying] vector[studies] noise;
    for (k in 1:constants) {
      value[varying + k] = constant[k];
    }
    for (k in 1:varying) {
      int g = source[k];
      int at = position[k];
      vector[studies] centre = rep_vector(0, studies);
      vector[studies] scale;
      real common = 0;
      vector[2] weight = rep_vector(1, 2);  // of the noises of Se and of Sp
      if (g > 0 && at % 2 == 1) {
        centre += mean_se[g];
        weight *= sd_se[g];
      } else if (g > 0) {
        centre += mean_sp[g];
        weight = sd_sp[g] * [rho[g], sqrt(1 - square(rho[g]))]';
      }
      for (j in 1:(at - 1)) {
        centre += weight[2 - j % 2] * root[k, j] .* noise[k - at + j];
      }
      scale = weight[2 - at % 2] * root[k, at];
      if (own_at[k] > 0 && shared_at[k] > 0) {
        common = sqrt(share[k]) * shared_raw[shared_at[k]];
        log_prior -= 0.5 * square(shared_raw[shared_at[k]]);
      }
      {
        // The last of its noises is each study's own, or else one for all, which meets the highest wall.
        int a = own_at[k] > 0 ? 1 : max(walled[k], 1);
        int z = own_at[k] > 0 ? studies : a;
        real part = own_at[k] > 0 ? sqrt(1 - share[k]) : 1.0;
        vector[z - a + 1] drawn;
        vector[z - a + 1] density = rep_vector(0, z - a + 1);
        if (own_at[k] > 0) {
          drawn = own_raw[own_at[k]];
        } else {
          drawn[1] = shared_raw[shared_at[k]];
        }
        if (walled[k] > 0) {
          vector[z - a + 1] start = centre[a:z] + common * scale[a:z];
          vector[z - a + 1] unit = part * scale[a:z];
          vector[z - a + 1] softness = wall_width[k, a:z] ./ sqrt(square(wall_width[k, a:z]) + square(unit));
          array[2] vector[z - a + 1] bent = stretch(drawn, (wall[k, a:z] - start) ./ unit, softness);
          drawn = bent[1];
          density = bent[2];
          if (partner[k] > 0) {  // keep Se + Sp above 1, since rejecting the rest counts as a divergence
            vector[studies] missed = 1 - value[partner[k]];
            vector[studies] least = score_at(missed, link[k], shape[k]);
            bent = keep_above(drawn, (least[a:z] - start) ./ unit, 0.5 * softness);
            drawn = bent[1];
            density += bent[2];
          }
        }
        density -= 0.5 * square(drawn);
        if (own_at[k] > 0) {
          noise[k] = common + part * drawn;
          own_density += density;
        } else {
          noise[k] = rep_vector(drawn[1], studies);
          log_prior += density[1];
        }
      }
      score[k] = centre + scale .* noise[k];
      value[k] = parameter_at(score[k], link[k], shape[k], series[k], series_terms[k]);
    }
